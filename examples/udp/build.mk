UDP_OBJECTS := $(call objects,$(wildcard examples/udp/*.c))
udp_objects = $(patsubst %,$(BUILD)/obj/examples/udp/%.o,$(1))

.PHONY: udp udp-packages

udp-packages:
	$(call need,libhiredis-dev libsodium-dev)

$(UDP_OBJECTS): LOCAL_FLAGS := $(HOSTED)
$(UDP_OBJECTS): | udp-packages

$(BUILD)/udp-script.c: examples/udp/store.lua
	@mkdir -p $(@D)
	{ echo 'const char store_script[] = {'; od -An -v -tu1 $< | sed 's/[0-9][0-9]*/&,/g'; \
		echo '0};'; } >$@

$(BUILD)/udp-server: $(call udp_objects,server store_memory store_redis seal host) \
		$(BUILD)/udp-script.c $(STATIC)
	$(LINK) $^ -lhiredis -lsodium -o $@

$(BUILD)/udp-client: $(call udp_objects,client seal host) $(STATIC)
	$(LINK) $^ -lsodium -o $@

$(BUILD)/udp-keygen: $(call udp_objects,keygen host) $(STATIC)
	$(LINK) $^ -lsodium -o $@

udp: $(BUILD)/udp-server $(BUILD)/udp-client $(BUILD)/udp-keygen ## a live cell over UDP broadcast
