# The example includes "mobcache.h", which the umbrella header stands in for on the host.
FIRMWARE_ON_HOST := $(call objects,examples/firmware/storage.c tests/firmware/host_board.c)
FLASH_EMULATOR := $(call objects,examples/firmware/flash_emulator.c)
STORAGE_TESTS := tests/firmware/storage_test tests/firmware/released_banks_test

$(FIRMWARE_ON_HOST) $(STORAGE_TESTS:%=$(BUILD)/obj/%.o): \
	LOCAL_FLAGS = $(TEST_FLAGS) -Iinclude/mobcache
$(FIRMWARE_ON_HOST): | $(filter deps,$(MAKECMDGOALS))

$(BUILD)/tests/firmware/emulator_test: $(FLASH_EMULATOR)

$(STORAGE_TESTS:%=$(BUILD)/%): $(BUILD)/%: $(BUILD)/obj/%.o $(FIRMWARE_ON_HOST) $(FLASH_EMULATOR) \
		$(TEST_SUPPORT) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ $(CHECK_LIBS) -lm -o $@
