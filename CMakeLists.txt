cmake_minimum_required(VERSION 3.20)
project(aquifit LANGUAGES CXX)

option(AQUIFIT_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "aquifit's kernels use the vector extensions of GCC and Clang; "
                      "build with one of them (found ${CMAKE_CXX_COMPILER_ID}).")
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_include_directories(_core PRIVATE cpp)
target_link_libraries(_core PRIVATE Threads::Threads)
target_compile_options(_core PRIVATE -Wall -Wextra -ffp-contract=fast -fno-math-errno -fopenmp-simd)
if(AQUIFIT_WERROR)
  target_compile_options(_core PRIVATE -Werror)
endif()

install(TARGETS _core DESTINATION aquifit)
