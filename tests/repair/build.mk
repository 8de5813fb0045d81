CELL_SOURCES := tests/repair/cell.c tests/repair/scenarios.c examples/firmware/flash_emulator.c
CELL_TESTS := $(filter $(BUILD)/tests/repair/% $(BUILD)/tests/store/%,$(TEST_PROGRAMS))
REPAIR_BENCHES := $(BUILD)/tests/repair/repair_bench $(BUILD)/tests/repair/decode_bench
DECODE_BENCH_M4 := $(BUILD)/arm/decode_bench.elf

.PHONY: bench-repair

$(CELL_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(call objects,$(CELL_SOURCES)) $(TEST_SUPPORT) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ $(CHECK_LIBS) -lm -o $@

$(REPAIR_BENCHES): $(BUILD)/%: $(BUILD)/obj/%.o $(call objects,$(CELL_SOURCES)) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -o $@

# The cell needs the board's large RAM.
$(DECODE_BENCH_M4): tests/repair/decode_bench.c $(CELL_SOURCES) lib/heap/heap.c \
		$(BUILD)/arm/libmobcache.a
	$(subst __ram=0x20000000,__ram=0x21000000,$(subst __ram_size=64K,__ram_size=16M,$(subst \
		__stack_size=4K,__stack_size=64K,$(ARM_PROGRAM)))) -Ilib -Itests -Iexamples \
		-Wl,--wrap=mobc_basis_init,--wrap=mobc_basis_exchange $^ -o $@

bench: bench-repair

bench-repair: ## large items on a lossy link: bytes, time, instructions, code and RAM
	$(call need,valgrind python3)
	@$(MAKE) -s $(REPAIR_BENCHES) $(DECODE_BENCH_M4) $(LARGE_FIRMWARE)
	@$(BUILD)/tests/repair/repair_bench
	@printf '\nInstructions for each byte of an item, at 20%% loss and MTU 110\n'
	@$(ARM_RUN) $(DECODE_BENCH_M4) -icount shift=6 </dev/null
	@valgrind --tool=callgrind --toggle-collect=mobcache_client_receive \
		--toggle-collect=take_answer --callgrind-out-file=$(BUILD)/decode_bench.out \
		$(BUILD)/tests/repair/decode_bench 2>&1 | awk '/Collected/ { found = 1; printf \
		"  %3d on this machine, all of receiving\n", $$4 / 262144 } END { exit !found }'
	@printf '\nA Cortex-M4 fetches an item to flash at 20%% loss\n'
	@$(ARM_RUN) $(LARGE_FIRMWARE) </dev/null
	@echo
	@python3 -B tests/size/size.py --only uir,repair,store,large '$(ARM_CC) $(ARM_FLAGS)' \
		$(BUILD)/arm/libmobcache.a $(SIZE_OBJECTS:.o=.ci)

$(BUILD)/large_fuzz: $(call objects,tests/fuzz/large_fuzz.c $(CELL_SOURCES)) $(STATIC)
	$(LINK) -fsanitize=fuzzer $^ -o $@

# Each of its inputs plays whole transfers, so a quick run gets fewer.
run-fuzzer-large: override FUZZ_LIMIT := $(subst runs=20000,runs=4000,$(FUZZ_LIMIT))
