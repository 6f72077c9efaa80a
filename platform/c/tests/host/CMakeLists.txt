# The C interface's tests, against both builds of the library. `cargo xtask test c` runs them.
cmake_minimum_required(VERSION 3.18)
project(g1gc_tests C)

set(CMAKE_C_STANDARD 11)
add_compile_options(-O2 -Wall -Wextra -Wconversion -Wpedantic -Werror)
find_package(Threads REQUIRED)
include(../../g1gc.cmake)
g1gc_add_library(plain)
g1gc_add_library(checked CHECKED)

# Each is compiled apart, since the checked library turns the inline functions into calls.
foreach(build plain checked)
  add_executable(test-${build} config.c dynamic.c inline.c main.c objects.c plans.c references.c
    refusals.c setup.c stacks.c threads.c ../../posix/g1gc_posix.c)
  target_sources(test-${build} PRIVATE runtime.c)
  target_include_directories(test-${build} PRIVATE ../../posix)
  target_link_libraries(test-${build} PRIVATE ${build} Threads::Threads)
endforeach()

# A program of release 0.1.0, with that release's header and with this one. Neither may change.
foreach(name header program)
  add_executable(test-released-${name} ../released/program.c ../../posix/g1gc_posix.c)
  target_include_directories(test-released-${name} PRIVATE ../../posix)
  target_link_libraries(test-released-${name} PRIVATE plain Threads::Threads)
endforeach()
target_include_directories(test-released-header BEFORE PRIVATE ../released/include)

if(NOT APPLE)
  add_executable(test-steady-clock steady_clock.c ../../posix/g1gc_posix.c)
  target_include_directories(test-steady-clock PRIVATE ../../posix)
  target_link_options(test-steady-clock PRIVATE -Wl,--wrap=clock_gettime)
  target_link_libraries(test-steady-clock PRIVATE plain Threads::Threads)
endif()

# The manual's first C block is a whole program.
set(manual "${CMAKE_CURRENT_SOURCE_DIR}/../../../../docs/embedding.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${manual}")
file(READ "${manual}" text)
string(REGEX MATCH "```c\n([^`]*)```" block "${text}")
file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/manual.c" "${CMAKE_MATCH_1}")
add_executable(test-manual "${CMAKE_CURRENT_BINARY_DIR}/manual.c" ../../posix/g1gc_posix.c)
target_include_directories(test-manual PRIVATE ../../posix)
target_link_libraries(test-manual PRIVATE checked Threads::Threads)
