# MicroQuickJS for QEMU's mps2-an386. `cargo xtask js` builds and runs it: see docs/runtimes.md.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(g1gc_javascript C)

set(platform "${CMAKE_CURRENT_SOURCE_DIR}/../../platform")
include(engine.cmake)
include("${platform}/c/g1gc.cmake")
g1gc_add_library(g1gc-small TARGET thumbv7em-none-eabi SMALL)
g1gc_add_library(g1gc-full TARGET thumbv7em-none-eabi)
g1gc_add_library(g1gc-checked TARGET thumbv7em-none-eabi CHECKED)

set(cpu -mcpu=cortex-m4 -mthumb -mfloat-abi=soft)
set(strict -Wall -Wextra -Werror)
add_compile_options(${cpu} -O2 -g1 -ffunction-sections -fno-math-errno -fno-trapping-math)
add_link_options(${cpu} -Wl,--gc-sections,-z,noexecstack,--no-warn-rwx-segments)
include_directories(. port "${platform}/c/include")
set_source_files_properties(library.c on_g1gc.c runner.c deadline.c
  PROPERTIES COMPILE_OPTIONS "${strict}")

add_library(numerics STATIC "${MQUICKJS}/cutils.c" "${MQUICKJS}/dtoa.c" "${MQUICKJS}/libm.c")

# An engine: `sources` is own or edited.
function(engine name sources)
  add_library(${name} OBJECT library.c ${ARGN})
  add_dependencies(${name} ${sources}-tables)
  target_include_directories(${name} SYSTEM PUBLIC "${${sources}}" "${MQUICKJS}")
  target_link_libraries(${name} PUBLIC numerics)
endfunction()

engine(own-engine own on_own.c)
target_compile_definitions(own-engine PUBLIC OWN_COLLECTOR)
engine(engine edited on_g1gc.c "${edited}/mquickjs.c")
engine(checked-engine edited on_g1gc.c "${edited}/mquickjs.c")
target_compile_definitions(checked-engine PUBLIC G1GC_CHECKED)
# It is for finding mistakes, so a quick build matters more than quick code.
target_compile_options(checked-engine PRIVATE -O1)
# These find the stores that would miss the barrier.
set_source_files_properties("${edited}/mquickjs.c" PROPERTIES COMPILE_OPTIONS
  "-Werror=discarded-qualifiers;-Werror=implicit-function-declaration")

function(runner name)
  add_executable(${name} runner.c)
  target_link_libraries(${name} PRIVATE ${ARGN})
  target_link_options(${name} PRIVATE --specs=rdimon.specs
    -Wl,--section-start=.vectors=0,--undefined=vectors,--wrap=g1gc_alloc,--wrap=g1gc_collect)
endfunction()

runner(run-own own-engine)
runner(run-small engine g1gc-small)
runner(run-full engine g1gc-full)
runner(run-checked checked-engine g1gc-checked)

# The deadline firmware has the board and the kernel's configuration of the FreeRTOS example.
set(FREERTOS_KERNEL "" CACHE PATH "The FreeRTOS-Kernel directory, for the deadline firmware")
if(FREERTOS_KERNEL)
  set(board "${CMAKE_CURRENT_SOURCE_DIR}/../freertos")
  set(kernel_port "${FREERTOS_KERNEL}/portable/GCC/ARM_CM3")
  set(script "${CMAKE_CURRENT_SOURCE_DIR}/deadline.js")
  add_library(kernel OBJECT "${board}/board.c" "${FREERTOS_KERNEL}/list.c"
    "${FREERTOS_KERNEL}/queue.c" "${FREERTOS_KERNEL}/tasks.c"
    "${FREERTOS_KERNEL}/portable/MemMang/heap_4.c" "${kernel_port}/port.c")
  target_include_directories(kernel PUBLIC
    "${board}" "${FREERTOS_KERNEL}/include" "${kernel_port}" "${platform}/freertos")
  target_link_options(kernel INTERFACE
    -nostartfiles --specs=nosys.specs -Wl,--defsym=end=bss_end -T "${board}/one-core/memory.ld" "-L${board}")
  set_source_files_properties(deadline.c PROPERTIES
    OBJECT_DEPENDS "${script}" COMPILE_DEFINITIONS "SCRIPT=\"${script}\"")

  add_executable(deadline-own deadline.c)
  target_link_libraries(deadline-own PRIVATE kernel own-engine)
  add_executable(deadline-g1gc deadline.c "${platform}/freertos/g1gc_freertos.c")
  target_link_libraries(deadline-g1gc PRIVATE kernel engine g1gc-small)
endif()
