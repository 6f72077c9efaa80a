# Builds g1gc for a CMake project:
#
#   include(path/to/g1gc/platform/c/g1gc.cmake)
#   g1gc_add_library(g1gc TARGET thumbv7em-none-eabi CHECKED)
#   target_link_libraries(firmware PRIVATE g1gc)
#
# TARGET is a Rust target. Only a build for the host may leave it out. RUSTFLAGS go to the Rust
# compiler, as in RUSTFLAGS -Ctarget-cpu=cortex-m33. CHECKED asks for the checked build, and defines
# G1GC_CHECKED for whatever links it. SMALL leaves out the option parser, the log, the verifier and
# workers. LEAN leaves out still more: see docs/embedding.md.

function(g1gc_add_library name)
  cmake_parse_arguments(PARSE_ARGV 1 G1GC "CHECKED;SMALL;LEAN" TARGET RUSTFLAGS)
  if(G1GC_UNPARSED_ARGUMENTS OR G1GC_KEYWORDS_MISSING_VALUES)
    message(FATAL_ERROR "usage: g1gc_add_library(NAME [TARGET RUST_TARGET] [RUSTFLAGS FLAG..] "
      "[CHECKED] [SMALL] [LEAN])")
  endif()
  if(CMAKE_CROSSCOMPILING AND NOT G1GC_TARGET)
    message(FATAL_ERROR "g1gc_add_library: a cross build needs a TARGET, such as thumbv7em-none-eabi")
  endif()
  # Both soft and softfp, which the Pico SDK has, pass floats in the integer registers.
  if(CMAKE_C_FLAGS MATCHES "-mfloat-abi=soft" AND G1GC_TARGET MATCHES "^(.*eabi)hf$")
    message(FATAL_ERROR "g1gc_add_library: this float ABI needs TARGET ${CMAKE_MATCH_1}")
  elseif(CMAKE_C_FLAGS MATCHES "-mfloat-abi=hard" AND G1GC_TARGET MATCHES "eabi$")
    message(FATAL_ERROR "g1gc_add_library: this float ABI needs TARGET ${G1GC_TARGET}hf")
  endif()
  find_program(G1GC_CARGO cargo REQUIRED)
  set(out "${CMAKE_CURRENT_BINARY_DIR}/${name}-library")
  # Make advertises a job server that it does not pass on, and cargo would warn of that.
  set(build "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS)
  if(G1GC_RUSTFLAGS)
    list(JOIN G1GC_RUSTFLAGS " " flags)
    list(APPEND build "G1GC_RUSTFLAGS=${flags}")
  endif()
  list(APPEND build "${G1GC_CARGO}" xtask c-library --out "${out}")
  if(G1GC_TARGET)
    list(APPEND build --target "${G1GC_TARGET}")
  endif()
  if(G1GC_CHECKED)
    list(APPEND build --checked)
  endif()
  if(G1GC_SMALL)
    list(APPEND build --small)
  endif()
  if(G1GC_LEAN)
    list(APPEND build --lean)
  endif()
  if(G1GC_TARGET MATCHES "-msvc$" OR (MSVC AND NOT G1GC_TARGET))
    set(library "${out}/g1gc.lib")
  else()
    set(library "${out}/libg1gc.a")
  endif()

  # Cargo knows what is out of date, so this always runs.
  add_custom_target(${name}-build
    COMMAND ${build}
    BYPRODUCTS "${library}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_FUNCTION_LIST_DIR}"
    VERBATIM)
  add_library(${name} STATIC IMPORTED GLOBAL)
  set_target_properties(${name} PROPERTIES
    IMPORTED_LOCATION "${library}"
    INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/include")
  if(G1GC_CHECKED)
    set_target_properties(${name} PROPERTIES INTERFACE_COMPILE_DEFINITIONS G1GC_CHECKED)
  endif()
  add_dependencies(${name} ${name}-build)
endfunction()
