.PHONY: bench-sim bench-labels

bench: bench-sim bench-labels

bench-sim: $(COMMAND) ## the simulator's time and memory as clients and traces grow
	$(call need,python3)
	@python3 tests/sim/scale_bench.py $(COMMAND) $(DATA)/bu-small.csv

bench-labels: $(COMMAND) ## each radio, and watches beside polling
	@sh tests/sim/labels_bench.sh $(COMMAND)
