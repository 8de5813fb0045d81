CAMPAIGN_OBJECTS := $(call objects,$(filter-out %_test.c %/soak.c,$(wildcard tests/faults/*.c)))
SOAK := $(BUILD)/tests/faults/soak
ANSWERS ?= 100000000
SEED ?= 1

$(SOAK): $(call objects,tests/faults/soak.c) $(CAMPAIGN_OBJECTS) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ -o $@

$(BUILD)/tests/faults/%_test: $(BUILD)/obj/tests/faults/%_test.o $(CAMPAIGN_OBJECTS) \
		$(TEST_SUPPORT) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ $(CHECK_LIBS) -lm -o $@

.PHONY: soak replay

soak: $(SOAK) ## run the fault campaign on every core, for ANSWERS answers from SEED on
	$(SOAK) $(ANSWERS) $(SEED)

replay: $(SOAK) ## narrate one SEED of the campaign
	$(SOAK) --replay $(SEED)
