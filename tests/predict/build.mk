.PHONY: bench-predict

bench: bench-predict

bench-predict: $(COMMAND) ## CMIP, follow and shared beside LRU, on DATA/bu-small.csv and its parts
	$(call need,python3)
	@python3 tests/predict/bench.py $(COMMAND) $(DATA)/bu-small.csv
