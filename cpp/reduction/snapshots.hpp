// Snapshots of the sensitivities, from the tangent equations in a few long steps.
//
// A long step of length T ends with one of the model's steps, of length t. With c = t / T,
//
//   (A - (1 - c) B) S = c B S_before + mean P.
//
// The result is not the sensitivity at that time, but has its shapes, and a basis needs no more.
// For the same reason, B is taken to be its diagonal.
#pragma once

#include <span>

#include "system/simulate.hpp"

namespace aquifit {

// `ends` ascend, and are the steps that end the long ones. The mean of P is taken over them and
// over `changes`, the steps after which the stresses change. For each unknown and end, `result`
// gets the sensitivity to each parameter, and then the change of the unknown since the start.
void take_snapshots(const Run& run, std::span<const Index> ends, std::span<const Index> changes,
                    std::span<double> result, Team& team);

// The changes alone, as unknowns by steps. That of a dry cell is 0.
void take_changes(const Run& run, std::span<const Index> steps, std::span<double> result,
                  Team& team);

}  // namespace aquifit
