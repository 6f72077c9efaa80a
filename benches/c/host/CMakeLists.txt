# The table of calls on a host, for `cargo xtask bench calls`.
cmake_minimum_required(VERSION 3.18)
project(g1gc_host_benches C)

set(CMAKE_C_STANDARD 11)
find_package(Threads REQUIRED)
include(../../../platform/c/g1gc.cmake)
g1gc_add_library(full)

add_executable(calls board.c ../calls.c)
target_compile_definitions(calls PRIVATE CALLS=200000)
target_compile_options(calls PRIVATE -O2 -Wall -Wextra -Wconversion -Werror)
target_link_libraries(calls PRIVATE full Threads::Threads)
