// Figures as a sweep's folder holds them, and as ranks send them to each other. Every digit is kept.
#pragma once

#include <nlohmann/json.hpp>

#include "host/estimators/figures.hpp"

namespace gfra {

/// JSON has no infinity, so an interval with no end has null there.
void to_json(nlohmann::json& stored, const Estimate& estimate);
void from_json(const nlohmann::json& stored, Estimate& estimate);

namespace core {

void to_json(nlohmann::json& stored, const Figures& figures);
void from_json(const nlohmann::json& stored, Figures& figures);

}  // namespace core
}  // namespace gfra
