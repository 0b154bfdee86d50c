// Figures as a sweep's folder holds them, and as ranks send them to each other. Every digit is kept.
#pragma once

#include <nlohmann/json.hpp>

#include "host/estimators/figures.hpp"

/// A part that is missing is null.
template <class T>
struct nlohmann::adl_serializer<std::optional<T>> {
  static void to_json(json& stored, const std::optional<T>& part) { stored = part ? json(*part) : json(); }
  static void from_json(const json& stored, std::optional<T>& part) {
    if (!stored.is_null()) part = stored.get<T>();
  }
};

namespace gfra {

/// JSON has no infinity, so an interval with no end has null there.
void to_json(nlohmann::json& stored, const Estimate& estimate);
void from_json(const nlohmann::json& stored, Estimate& estimate);

namespace core {

void to_json(nlohmann::json& stored, const Figures& figures);
void from_json(const nlohmann::json& stored, Figures& figures);

}  // namespace core
}  // namespace gfra
