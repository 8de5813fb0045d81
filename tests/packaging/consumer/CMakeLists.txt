# A user's project, which gets the library in one of the three ways that doc/building.md gives.
cmake_minimum_required(VERSION 3.16)
project(consumer C)
# The library must ask for its own standard.
set(CMAKE_C_STANDARD 99)

if(SUBDIRECTORY)
    add_subdirectory("${SUBDIRECTORY}/lib" mobcache)
elseif(URL)
    include(FetchContent)
    FetchContent_Declare(mobcache GIT_REPOSITORY "${URL}" GIT_TAG ${TAG} SOURCE_SUBDIR lib)
    FetchContent_MakeAvailable(mobcache)
else()
    find_package(mobcache ${WANTED} REQUIRED)
endif()

add_executable(hello hello.c)
target_link_libraries(hello PRIVATE mobcache::mobcache)
