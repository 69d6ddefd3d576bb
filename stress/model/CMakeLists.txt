find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

# -B keeps the source tree free of bytecode.
add_test(NAME model COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/run.py)
