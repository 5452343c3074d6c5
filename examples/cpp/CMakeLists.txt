# Builds the example against an installed mwrp, once in each way.
# For a tarball, name the unpacked directory in CMAKE_PREFIX_PATH.
cmake_minimum_required(VERSION 3.16)
project(mwrp_example LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(mwrp REQUIRED)

add_executable(example main.cpp)
target_link_libraries(example PRIVATE mwrp::mwrp)

add_executable(example-shared main.cpp)
target_link_libraries(example-shared PRIVATE mwrp::mwrp-shared)
