NS3_CELL := $(BUILD)/ns3-cell
NS3_OBJECTS := $(patsubst %.cc,$(BUILD)/obj/%.o,$(wildcard examples/ns3/*.cc))
NS3_MODULES := wifi lr-wpan energy internet spectrum propagation mobility network core

# Newer versions of ns-3 need C++20 or C++23, so take the newest that the compiler has.
NS3_STD ?= $(shell for std in c++23 c++2b c++20 c++17; do \
	$(CXX) -std=$$std -E -x c++ /dev/null >/dev/null 2>&1 && echo $$std && break; done)

# NS3_DIR is your own ns-3: its build folder, or the prefix that you installed it under.
ifdef NS3_DIR
# Its libraries' names hold the version and the build profile, as in libns3.42-core-default.so.
NS3_CORE = $(or $(firstword $(wildcard $(foreach suffix,so dylib, \
	$(NS3_DIR)/lib*/libns3*-core*.$(suffix)))), \
	$(error NS3_DIR: no shared ns-3 core library in $(NS3_DIR)/lib))
NS3_CFLAGS ?= -isystem $(NS3_DIR)/include
NS3_LIBS ?= -Wl,-rpath,$(call quote,$(abspath $(dir $(NS3_CORE)))) \
	$(foreach module,$(NS3_MODULES), \
	$(dir $(NS3_CORE))$(subst -core,-$(module),$(notdir $(NS3_CORE))))
else
# Not from pkg-config: Debian's .pc files for ns-3 name libraries that may be missing.
NS3_LIBS ?= $(NS3_MODULES:%=-lns3-%)
endif

.PHONY: ns3 check-ns3 ns3-packages

ns3-packages:
ifdef NS3_DIR
	@test -f $(NS3_CORE)
else
	$(call need,g++ libns3-dev)
endif

$(NS3_OBJECTS): $(BUILD)/obj/%.o: %.cc | ns3-packages
	@mkdir -p $(@D)
	$(CXX) -std=$(NS3_STD) -Wall -Wextra $(if $(WERROR),-Werror) -Iinclude $(NS3_CFLAGS) \
		$(CPPFLAGS) $(CXXFLAGS) -MMD -MP -c $< -o $@

$(NS3_CELL): $(NS3_OBJECTS) $(STATIC)
	$(CXX) $(CXXFLAGS) $(LDFLAGS) $^ $(NS3_LIBS) -o $@

ns3: $(NS3_CELL) ## a cell of 802.11 or 802.15.4 clients in ns-3

check-ns3: ns3 ## test it
	@sh examples/ns3/check.sh $(NS3_CELL)
