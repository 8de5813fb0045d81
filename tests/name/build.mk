.PHONY: bench-names

bench: bench-names

$(BUILD)/tests/name/cost_bench: $(BUILD)/obj/tests/name/cost_bench.o $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -o $@

bench-names: $(BUILD)/tests/name/cost_bench ## what the ids of names cost in a report
	@$<
