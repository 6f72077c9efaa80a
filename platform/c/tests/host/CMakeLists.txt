# The C interface's tests, against both builds of the library. `cargo xtask test c` runs them.
cmake_minimum_required(VERSION 3.18)
project(g1gc_tests C)

set(CMAKE_C_STANDARD 11)
add_compile_options(-O1 -Wall -Wextra -Wconversion -Wpedantic -Werror)
find_package(Threads REQUIRED)
include(../../g1gc.cmake)
g1gc_add_library(plain)
g1gc_add_library(checked CHECKED)

add_library(tests OBJECT main.c objects.c refusals.c setup.c threads.c ../../posix/g1gc_posix.c)
target_include_directories(tests PRIVATE ../../include ../../posix)
foreach(build plain checked)
  add_executable(test-${build} $<TARGET_OBJECTS:tests>)
  target_link_libraries(test-${build} PRIVATE ${build} Threads::Threads)
endforeach()

# The manual's first C block is a whole program.
set(manual "${CMAKE_CURRENT_SOURCE_DIR}/../../../../docs/embedding.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${manual}")
file(READ "${manual}" text)
string(REGEX MATCH "```c\n([^`]*)```" block "${text}")
file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/manual.c" "${CMAKE_MATCH_1}")
add_executable(test-manual "${CMAKE_CURRENT_BINARY_DIR}/manual.c" ../../posix/g1gc_posix.c)
target_include_directories(test-manual PRIVATE ../../posix)
target_link_libraries(test-manual PRIVATE checked Threads::Threads)
