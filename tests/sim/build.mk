.PHONY: bench-sim

bench: bench-sim

bench-sim: $(COMMAND) ## the simulator's time and memory as clients and traces grow
	$(call need,python3)
	@python3 tests/sim/scale_bench.py $(COMMAND) $(DATA)/bu-small.csv
