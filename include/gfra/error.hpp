// How gfra reports bad input.
#pragma once

#include <stdexcept>

#define GFRA_API __attribute__((visibility("default")))

namespace gfra {

/// Something that the caller supplied is wrong. The message names the place, the value and the remedy.
/// Any other failure, such as a full disk, is a std::runtime_error.
class GFRA_API InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// Thrown when Options::on_progress has returned false.
class GFRA_API Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

}  // namespace gfra
