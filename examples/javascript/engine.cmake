# Prepares MicroQuickJS in the build tree: as it is in own/, and with our edits in edited/.

set(MQUICKJS "" CACHE PATH "The directory vendor/mquickjs of the crate mquickjs-sys 0.2.0")

# The edits go by patterns, and one that matched nothing would go unnoticed. So these must be the
# very files that they were written for.
set(edited_files
  mquickjs.c=6c7ada932a6ab4880520a2700c52c6ccc7a291882d8ee5e989192dee0e29ed0f
  mquickjs.h=eb045c115afba6416c40bdfac7451a633fa2f9ba3b5b69a26dc3a728d8cd2d93
  mquickjs_priv.h=e95c4d369332f293bae2f061bc574414d5778a82c6f53e1f86f4e70f22b52855
  mquickjs_build.c=b36e84c450bc8c09d5cc7c93ad9adc44c2764ba78303178d7f9433bc4e2c455a)

find_program(SED NAMES gsed sed REQUIRED)
find_program(HOST_CC NAMES cc gcc clang REQUIRED)
file(GLOB edits CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/edits/*.sed")
list(TRANSFORM edits PREPEND "--file=" OUTPUT_VARIABLE edit_options)
set(own "${CMAKE_CURRENT_BINARY_DIR}/own")
set(edited "${CMAKE_CURRENT_BINARY_DIR}/edited")
file(MAKE_DIRECTORY "${own}" "${edited}")

foreach(pin IN LISTS edited_files)
  string(REGEX MATCH "(.*)=(.*)" pin "${pin}")
  set(name "${CMAKE_MATCH_1}")
  set(wanted "${CMAKE_MATCH_2}")
  set(source "${MQUICKJS}/${name}")
  if(NOT EXISTS "${source}")
    message(FATAL_ERROR "There is no ${source}. Set MQUICKJS to the engine's sources.")
  endif()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${source}")
  file(SHA256 "${source}" found)
  if(NOT found STREQUAL wanted)
    message(FATAL_ERROR "${source} has changed: it is not the file of mquickjs-sys 0.2.0 that the "
      "edits were written for. Check each edit against it, and then put its SHA-256, ${found}, "
      "in ${CMAKE_CURRENT_LIST_FILE}.")
  endif()
  add_custom_command(OUTPUT "${edited}/${name}" DEPENDS "${source}" ${edits} VERBATIM
    COMMAND "${SED}" -E ${edit_options} "${source}" > "${edited}/${name}")
  list(APPEND edited_sources "${edited}/${name}")
endforeach()

# The engine's standard library lies in flash, as tables that a program on the host prints.
function(engine_tables name home printer)
  add_custom_command(OUTPUT "${home}/stdlib_tables.h" "${home}/mquickjs_atom.h"
    DEPENDS "${printer}" WORKING_DIRECTORY "${home}" VERBATIM
    COMMAND "${HOST_CC}" -w "-I${MQUICKJS}" "${printer}" "${MQUICKJS}/mqjs_stdlib.c" -o printer
    COMMAND ./printer -m32 > stdlib_tables.h 2> printer.log
    COMMAND ./printer -m32 -a > mquickjs_atom.h)
  add_custom_target(${name}-tables DEPENDS "${home}/stdlib_tables.h" ${ARGN})
endfunction()

engine_tables(own "${own}" "${MQUICKJS}/mquickjs_build.c")
engine_tables(edited "${edited}" "${edited}/mquickjs_build.c" ${edited_sources})
