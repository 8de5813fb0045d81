# A benchmark is a phony bench-NAME that adds itself with a line `bench: bench-NAME`.
.PHONY: bench bench-cache bench-report

bench: ## measure speed and size, each beside its peer

bench: bench-cache bench-report

$(BUILD)/tests/bench/%_bench: $(BUILD)/obj/tests/bench/%_bench.o $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -lm -o $@

bench-cache: ## the cache beside an LRU on uthash
	$(call need,uthash-dev valgrind python3)
	@$(MAKE) -s $(BUILD)/tests/bench/cache_bench
	@python3 -B tests/bench/cache_bench.py $(BUILD)/tests/bench/cache_bench

bench-report: ## the size of reports, and the work of applying one
	$(call need,valgrind python3)
	@$(MAKE) -s $(BUILD)/tests/bench/report_bench
	@python3 -B tests/bench/report_bench.py $(BUILD)/tests/bench/report_bench
