# A benchmark is a phony bench-NAME that adds itself with a line `bench: bench-NAME`.
.PHONY: bench bench-cache

bench: ## measure speed and size, each beside its peer

bench: bench-cache

$(BUILD)/tests/bench/cache_bench: $(BUILD)/obj/tests/bench/cache_bench.o $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -lm -o $@

bench-cache: ## the cache beside an LRU on uthash
	$(call need,uthash-dev valgrind python3)
	@$(MAKE) -s $(BUILD)/tests/bench/cache_bench
	@python3 tests/bench/cache_bench.py $(BUILD)/tests/bench/cache_bench
