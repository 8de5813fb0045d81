# A benchmark is a phony bench-NAME that adds itself with a line `bench: bench-NAME`.
.PHONY: bench bench-cache

bench: ## measure speed and size, each beside its peer
