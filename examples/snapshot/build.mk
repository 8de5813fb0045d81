SNAPSHOT_FILE := $(call objects,examples/snapshot/snapshot_file.c)

$(SNAPSHOT_FILE): LOCAL_FLAGS := $(HOSTED)

$(BUILD)/tests/snapshot/file_test: $(call objects,tests/snapshot/file_test.c) $(SNAPSHOT_FILE) \
		$(TEST_SUPPORT) $(STATIC)
	@mkdir -p $(@D)
	$(LINK) $^ $(CHECK_LIBS) -lm -o $@
