#include "host/cli/commands.hpp"

int main(int argc, char** argv) { return gfra::core::run_program({argv + 1, argv + argc}); }
