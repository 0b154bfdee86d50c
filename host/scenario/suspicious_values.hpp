// Warnings about input that is valid, and almost surely not what its author meant.
#pragma once

#include "host/formats/number_table.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// A warning if a power in dBm is outside all that radios send or hear, or else nothing.
/// `subject` is its place and its key.
std::string check_dbm(double dbm, const std::string& subject);

/// Checks each of the scenario's single powers that is given in dBm.
void check_dbm_keys(const Field& root, Scenario& scenario);

/// A path loss is positive in decibels, and the gain that it stands for is negative.
void check_for_losses(const Field& key, const NumberTable& decibels, Scenario& scenario);

/// Real powers with the default gain of 1 describe devices that sit on the antenna.
void check_for_missing_gains(const Field& root, Scenario& scenario);

/// Devices that fall silent before the held-out part of a log are learnt from, and never scored.
void check_holdout(const Field& activity, Scenario& scenario);

}  // namespace gfra::core
