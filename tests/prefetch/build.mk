.PHONY: bench-auto

bench: bench-auto

bench-auto: $(COMMAND) ## auto beside the best setting of each published scheme
	$(call need,python3)
	@python3 -B tests/prefetch/auto_bench.py $(COMMAND)
