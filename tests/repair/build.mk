CELL := $(call objects,tests/repair/cell.c tests/repair/scenarios.c \
	examples/firmware/flash_emulator.c)
CELL_TESTS := $(filter $(BUILD)/tests/repair/% $(BUILD)/tests/store/%,$(TEST_PROGRAMS))
REPAIR_BENCH := $(BUILD)/tests/repair/repair_bench

.PHONY: bench-repair

$(CELL_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(CELL) $(TEST_SUPPORT) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ $(CHECK_LIBS) -lm -o $@

$(REPAIR_BENCH): $(BUILD)/obj/tests/repair/repair_bench.o $(CELL) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -o $@

bench: bench-repair
