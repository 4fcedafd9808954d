// The episode that Python asks for, and its clock. eadra_env/ns3/simulation.py writes these messages.
#pragma once

#include "wire.h"

#include "ns3/simulator.h"

#include <string>

namespace eadra
{
struct Frame
{
    int device;
    int arrival;
    uint64_t bytes;
};

struct Episode
{
    int devices, subchannels, slots, reportSlots, run, packetBytes;
    double powerDbm, noiseFigureDb;
    bool losesControl; // whether a UE can miss the control message that announces a block
    Message gains; // reports x devices x subchannels
    std::vector<Frame> frames;

    Episode()
    {
        Message head = Receive();
        devices = head.at(0);
        subchannels = head.at(1);
        slots = head.at(2);
        reportSlots = head.at(3);
        run = head.at(4);
        packetBytes = head.at(5);
        powerDbm = head.at(6);
        noiseFigureDb = head.at(7);
        losesControl = head.at(8);
        gains = Receive();
        Message rows = Receive();
        for (size_t i = 0; i < rows.size(); i += 3)
        {
            frames.push_back({int(rows[i]), int(rows[i + 1]), uint64_t(rows[i + 2])});
        }
    }

    // Before slot 0, the UEs attach and send their first reports.
    ns3::Time Start(int slot) const
    {
        return ns3::MilliSeconds(100 + 5 * devices + slot);
    }

    int SlotNow() const
    {
        return ns3::Simulator::Now().GetMilliSeconds() - Start(0).GetMilliSeconds();
    }
};
} // namespace eadra
