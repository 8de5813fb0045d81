NS3_CELL := $(BUILD)/ns3-cell
# Not from pkg-config: Debian's .pc files for ns-3 name libraries that may be missing.
NS3_LIBS ?= -lns3-wifi -lns3-internet -lns3-mobility -lns3-network -lns3-core

.PHONY: ns3 check-ns3 ns3-packages

ns3-packages:
	$(call need,g++ libns3-dev)

$(NS3_CELL): examples/ns3/cell.cc $(HEADERS) $(STATIC) | ns3-packages
	$(CXX) -std=c++17 -Wall -Wextra $(if $(WERROR),-Werror) -Iinclude $(CPPFLAGS) $(CXXFLAGS) \
		$(LDFLAGS) $< $(STATIC) $(NS3_LIBS) -o $@

ns3: $(NS3_CELL) ## a cell of moving 802.11 clients in ns-3

check-ns3: ns3 ## test it
	@sh examples/ns3/check.sh $(NS3_CELL)
