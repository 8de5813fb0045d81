.PHONY: check-udp

check-udp: udp ## test it, with Redis servers of its own on loopback
	$(call need,redis-server python3)
	@MOBCACHE_BUILD=$(call quote,$(abspath $(BUILD))) PYTHONPATH=tests/udp \
		python3 tests/support/run.py $(sort $(wildcard tests/udp/*_live.py))
