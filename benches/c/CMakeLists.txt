# C firmware for QEMU's mps2-an386, for `cargo xtask bench c` and `cargo xtask test c-board`.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(g1gc_benches C)

include(../../platform/c/g1gc.cmake)
g1gc_add_library(full TARGET thumbv7em-none-eabi)
g1gc_add_library(small TARGET thumbv7em-none-eabi SMALL)
g1gc_add_library(lean TARGET thumbv7em-none-eabi LEAN)

set(CMAKE_C_STANDARD 11)
set(cpu -mcpu=cortex-m4 -mthumb -mfloat-abi=soft)
add_compile_options(${cpu} -ffunction-sections -Wall -Wextra -Wconversion -Werror)
add_link_options(
  ${cpu} -nostartfiles -Wl,--gc-sections,-z,noexecstack -T "${CMAKE_CURRENT_SOURCE_DIR}/link.ld")

function(firmware name source library)
  add_executable(${name} board.c ${source})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(${name} PRIVATE ${library})
endfunction()

firmware(workloads workloads.c full -O2)
firmware(workloads-small workloads.c small -O2)
firmware(calls calls.c full -O2)
firmware(calls-small calls.c small -Os)
firmware(smallest smallest.c small -Os)
firmware(smallest-checked smallest.c small -Os -DCHECK_STATS)
firmware(smallest-configured smallest.c small -Os -DCONFIGURED)
firmware(leanest smallest.c lean -Os)
firmware(leanest-checked smallest.c lean -Os -DCHECK_STATS -DLEAN)
firmware(every-call small_library.c small -Os)

# The last program holds every function of the small library, whether it calls it or not.
file(STRINGS ../../platform/c/include/g1gc.h declarations REGEX "^g1gc_status g1gc_")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../../platform/c/include/g1gc.h)
list(FILTER declarations EXCLUDE REGEX "g1gc_check_port|g1gc_snapshot")
list(TRANSFORM declarations REPLACE "^g1gc_status ([a-z0-9_]+).*" "-Wl,--require-defined=\\1")
target_link_options(every-call PRIVATE ${declarations})
