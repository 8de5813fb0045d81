TARBALL := $(BUILD)/libmobcache-$(VERSION).tar.gz

.PHONY: dist check-packaging

dist: ## pack the last commit as a tarball
	@mkdir -p $(BUILD)
	git archive --prefix=libmobcache-$(VERSION)/ -o $(TARBALL) HEAD

check-packaging: dist ## build, install and use the tarball and a clone, outside the checkout
	$(call need,git pkg-config)
	@sh tests/packaging/newcomer.sh $(TARBALL)
