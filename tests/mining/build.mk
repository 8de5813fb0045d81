.PHONY: bench-mining

bench: bench-mining

bench-mining: $(COMMAND) ## count the instructions of itemset mining; needs DATA
	$(call need,valgrind python3)
	@python3 tests/bench/mining.py $(COMMAND) $(DATA)
