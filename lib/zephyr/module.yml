name: mobcache
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
