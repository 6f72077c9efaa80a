# A FreeRTOS firmware for QEMU's mps2-an386. `cargo xtask rtos freertos` builds and runs it.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(g1gc_freertos C)

set(FREERTOS_KERNEL "" CACHE PATH "The FreeRTOS-Kernel directory")
if(NOT EXISTS "${FREERTOS_KERNEL}/tasks.c")
  message(FATAL_ERROR "Set FREERTOS_KERNEL to the kernel's sources")
endif()
set(platform "${CMAKE_CURRENT_SOURCE_DIR}/../../platform")
set(kernel_port "${FREERTOS_KERNEL}/portable/GCC/ARM_CM3")

include("${platform}/c/g1gc.cmake")
g1gc_add_library(g1gc TARGET thumbv7em-none-eabi CHECKED)

set(CMAKE_C_STANDARD 11)
set(cpu -mcpu=cortex-m4 -mthumb -mfloat-abi=soft)
add_compile_options(${cpu} -O2 -g -ffunction-sections)
include_directories(. "${FREERTOS_KERNEL}/include" "${kernel_port}" "${platform}/freertos")

function(firmware name few_features)
  add_library(${name}-kernel OBJECT
    "${FREERTOS_KERNEL}/list.c" "${FREERTOS_KERNEL}/queue.c" "${FREERTOS_KERNEL}/tasks.c"
    "${FREERTOS_KERNEL}/portable/MemMang/heap_4.c" "${kernel_port}/port.c")
  target_compile_definitions(${name}-kernel PUBLIC FEW_FEATURES=${few_features})

  add_executable(${name} board.c conformance.c control.c inheritance.c main.c mutators.c sleep.c
    store.c "${platform}/freertos/g1gc_freertos.c")
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wconversion -Werror)
  target_link_options(${name} PRIVATE
    ${cpu} -nostartfiles -Wl,--gc-sections,-z,noexecstack -T "${CMAKE_CURRENT_SOURCE_DIR}/link.ld")
  target_link_libraries(${name} PRIVATE ${name}-kernel g1gc)
endfunction()

firmware(firmware 0)
firmware(few-features 1)
