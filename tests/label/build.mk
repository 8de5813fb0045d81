.PHONY: check-label

check-label: udp $(BUILD)/label.elf ## a price from Redis, through the gateway, to that label in QEMU
	$(call need,redis-server python3)
	@MOBCACHE_BUILD=$(call quote,$(abspath $(BUILD))) PYTHONPATH=tests/udp \
		python3 -B tests/label/whole_path.py
