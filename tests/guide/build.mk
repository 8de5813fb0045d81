.PHONY: check-guide

check-guide: all guide gateway $(BUILD)/label.elf ## follow doc/guide.md, and run the manual's examples
	$(call need,g++ mosquitto mosquitto-clients python3)
	@MOBCACHE_BUILD=$(call quote,$(abspath $(BUILD))) PYTHONPATH=tests/udp:tests/gateway:tests/guide \
		python3 -B tests/support/run.py $(sort $(wildcard tests/guide/*_live.py))
