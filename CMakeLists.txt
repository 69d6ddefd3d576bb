cmake_minimum_required(VERSION 3.22)
project(bubble VERSION 0.1.0 LANGUAGES CXX)

find_package(Threads REQUIRED)
find_path(BUBBLE_CDS_INCLUDE_DIR cds/gc/hp.h REQUIRED)
find_library(BUBBLE_CDS_LIBRARY cds REQUIRED)

file(GLOB BUBBLE_CORE_SOURCES CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*.cpp)
add_library(bubble ${BUBBLE_CORE_SOURCES})
add_library(bubble::bubble ALIAS bubble)
target_compile_features(bubble PUBLIC cxx_std_20)
target_include_directories(bubble PUBLIC include)
target_link_libraries(bubble PRIVATE ${BUBBLE_CDS_LIBRARY} Threads::Threads ${CMAKE_DL_LIBS})
