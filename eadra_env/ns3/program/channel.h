// The downlink channel: the gains that eadra drew, played back for each UE and RB.
#pragma once

#include "episode.h"

#include "ns3/mobility-model.h"
#include "ns3/spectrum-propagation-loss-model.h"
#include "ns3/spectrum-signal-parameters.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace eadra
{
// Every link has this loss, so the uplink and the attaching never fail. The downlink undoes it.
constexpr double FLAT_LOSS_DB = 90;
// The episode's channel begins this early, so that its first CQIs are there at slot 0.
constexpr int LEAD_SLOTS = 20;

class PlayedChannel : public ns3::SpectrumPropagationLossModel
{
  public:
    explicit PlayedChannel(const Episode& episode)
        : m_episode(episode)
    {
    }

    std::map<const ns3::MobilityModel*, int> deviceAt;

  private:
    ns3::Ptr<ns3::SpectrumValue> DoCalcRxPowerSpectralDensity(
        ns3::Ptr<const ns3::SpectrumSignalParameters> signal,
        ns3::Ptr<const ns3::MobilityModel>,
        ns3::Ptr<const ns3::MobilityModel> receiver) const override
    {
        auto density = signal->psd->Copy();
        const Episode& e = m_episode;
        if (e.SlotNow() < -LEAD_SLOTS)
        {
            return density;
        }
        size_t report = std::clamp(e.SlotNow(), 0, e.slots - 1) / e.reportSlots;
        size_t first = (report * e.devices + deviceAt.at(PeekPointer(receiver))) * e.subchannels;
        const double undo = std::pow(10, FLAT_LOSS_DB / 10);
        for (int c = 0; c < e.subchannels; c++)
        {
            (*density)[c] *= undo * std::max(e.gains[first + c], 1e-30); // ns-3 takes logarithms
        }
        return density;
    }

    int64_t DoAssignStreams(int64_t) override
    {
        return 0;
    }

    const Episode& m_episode;
};
} // namespace eadra
