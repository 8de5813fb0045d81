UDP_OBJECTS := $(call objects,$(wildcard examples/udp/*.c) examples/slip/slip.c)
udp_objects = $(patsubst %,$(BUILD)/obj/examples/udp/%.o,$(1))

.PHONY: udp udp-packages

udp-packages:
	$(call need,libhiredis-dev libsodium-dev)

$(UDP_OBJECTS): LOCAL_FLAGS := $(HOSTED) -Iexamples
$(UDP_OBJECTS): | udp-packages

# The script again as a library for Redis's FUNCTION LOAD, whose one function takes its arguments.
$(BUILD)/udp-function.lua: examples/udp/store.lua
	@mkdir -p $(@D)
	{ echo '#!lua name=mobcache'; echo "redis.register_function('mobcache', function(KEYS, ARGV)"; \
		cat $<; echo 'end)'; } >$@

# $(call c_string,NAME,FILE) prints a C array that holds the file's text.
c_string = echo 'const char $(1)[] = {'; od -An -v -tu1 $(2) | sed 's/[0-9][0-9]*/&,/g'; echo '0};'

$(BUILD)/udp-script.c: examples/udp/store.lua $(BUILD)/udp-function.lua
	{ $(call c_string,store_script,$<); $(call c_string,store_function,$(word 2,$^)); } >$@

UDP_SERVER_PARTS := server server_options cell health requests item_table publishing key seal \
	host link_udp link_serial store_memory store_redis sentinel redis_connection credentials

$(BUILD)/udp-server: $(call udp_objects,$(UDP_SERVER_PARTS)) $(call objects,examples/slip/slip.c) \
		$(BUILD)/udp-script.c $(STATIC)
	$(LINK) $^ -lhiredis -lsodium -o $@

$(BUILD)/udp-client: $(call udp_objects,client key seal host) $(STATIC)
	$(LINK) $^ -lsodium -o $@

$(BUILD)/udp-keygen: $(call udp_objects,keygen host) $(STATIC)
	$(LINK) $^ -lsodium -o $@

udp: $(BUILD)/udp-server $(BUILD)/udp-client $(BUILD)/udp-keygen ## a live cell over UDP broadcast
