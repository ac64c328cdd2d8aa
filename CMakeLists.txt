cmake_minimum_required(VERSION 3.20)
project(aquifit LANGUAGES CXX)

option(AQUIFIT_WERROR "Treat compiler warnings as errors" OFF)
option(AQUIFIT_SANITIZE "Build for the tests, with AddressSanitizer, UBSan and checked indices" OFF)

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

# Most of a binding's compile time is pybind11's, which one unit spends once. The same holds for the
# headers of the packages and of the system, and without optimisation for every folder.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  if(AQUIFIT_SANITIZE OR folder MATCHES "^(bindings|packages|system)$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endif()
endforeach()

# Rows of a few entries lose more by setting up vectors than they gain.
set_source_files_properties(cpp/linalg/multigrid.cpp PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)

# With optimisation, the sanitizers would have to instrument every inlined copy of the kernels.
if(AQUIFIT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
  target_compile_options(_core PRIVATE ${sanitizers} -fno-sanitize-recover=all -O0)
  target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  target_compile_definitions(_core PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE ${sanitizers})
endif()

install(TARGETS _core DESTINATION aquifit)
