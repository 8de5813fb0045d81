LARGE_FIRMWARE := $(BUILD)/large-firmware.elf

.PHONY: check-large-firmware

$(LARGE_FIRMWARE): $(wildcard examples/large-firmware/*.[ch] examples/firmware/flash_emulator.[ch]) \
		$(BUILD)/arm/mobcache.o
	$(ARM_LINK) -I$(BUILD) $(filter-out %.h,$^) -o $@

check-large-firmware: $(LARGE_FIRMWARE) ## fetch 512 KiB to flash under QEMU, through power cuts
	@$(ARM_RUN) $< </dev/null

check-firmware: check-large-firmware
