# FreeRTOS firmware for QEMU's MPS2 boards. `cargo xtask rtos freertos` builds and runs it for one
# core, and `cargo xtask rtos freertos-smp` for two.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(g1gc_freertos C)

set(FREERTOS_KERNEL "" CACHE PATH "The FreeRTOS-Kernel directory")
option(SMP "Build for two cores, which needs FreeRTOS 11.2" OFF)
if(NOT EXISTS "${FREERTOS_KERNEL}/tasks.c")
  message(FATAL_ERROR "Set FREERTOS_KERNEL to the kernel's sources")
endif()
set(platform "${CMAKE_CURRENT_SOURCE_DIR}/../../platform")

include("${platform}/c/g1gc.cmake")
g1gc_add_library(g1gc TARGET thumbv7em-none-eabi CHECKED)

set(CMAKE_C_STANDARD 11)
# A Cortex-M33 with the DSP extension runs these instructions too.
set(cpu -mcpu=cortex-m4 -mthumb -mfloat-abi=soft)
add_compile_options(${cpu} -O2 -g -ffunction-sections)
include_directories(. "${FREERTOS_KERNEL}/include" "${platform}/freertos")

# `home` has the firmware's supervisor and its memory map.
function(firmware name home kernel_port allocator definition)
  add_library(${name}-kernel OBJECT
    "${FREERTOS_KERNEL}/list.c" "${FREERTOS_KERNEL}/queue.c" "${FREERTOS_KERNEL}/tasks.c"
    "${FREERTOS_KERNEL}/portable/MemMang/${allocator}.c" "${kernel_port}/port.c")
  target_compile_definitions(${name}-kernel PUBLIC ${definition})
  target_include_directories(${name}-kernel PUBLIC "${kernel_port}")

  add_executable(${name} board.c conformance.c control.c inheritance.c main.c mutators.c store.c
    ${home}/supervisor.c ${ARGN} "${platform}/freertos/g1gc_freertos.c")
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wconversion -Werror)
  target_link_options(${name} PRIVATE ${cpu} -nostartfiles -Wl,--gc-sections,-z,noexecstack
    -T "${CMAKE_CURRENT_SOURCE_DIR}/${home}/memory.ld" "-L${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${name} PRIVATE ${name}-kernel g1gc)
endfunction()

if(SMP)
  firmware(smp smp "${CMAKE_CURRENT_SOURCE_DIR}/smp" heap_4 SMP=1)
else()
  set(cm3 "${FREERTOS_KERNEL}/portable/GCC/ARM_CM3")
  firmware(firmware one-core "${cm3}" heap_4 FEW_FEATURES=0 one-core/sleep.c)
  firmware(few-features one-core "${cm3}" heap_1 FEW_FEATURES=1 one-core/sleep.c)
endif()
