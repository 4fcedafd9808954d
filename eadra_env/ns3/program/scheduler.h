// A MAC scheduler that stands between the MAC and ns-3's PF. PF keeps the uplink and random
// access, and never hears of downlink data, which goes to Downlink.
#pragma once

#include "downlink.h"

#include "ns3/pf-ff-mac-scheduler.h"

namespace eadra
{
class Scheduler : public ns3::PfFfMacScheduler,
                  private ns3::FfMacSchedSapProvider,
                  private ns3::FfMacSchedSapUser
{
  public:
    static inline Downlink* downlink = nullptr; // ns-3 builds a scheduler without arguments

    static ns3::TypeId GetTypeId()
    {
        static ns3::TypeId id = ns3::TypeId("eadra::Scheduler")
                                    .SetParent<ns3::PfFfMacScheduler>()
                                    .AddConstructor<Scheduler>();
        return id;
    }

    ns3::FfMacSchedSapProvider* GetFfMacSchedSapProvider() override
    {
        return this;
    }

    void SetFfMacSchedSapUser(ns3::FfMacSchedSapUser* mac) override
    {
        m_mac = mac;
        PfFfMacScheduler::SetFfMacSchedSapUser(this);
    }

  private:
    static constexpr int FIRST_DATA_CHANNEL = 3;

    ns3::FfMacSchedSapProvider& Stock()
    {
        return *PfFfMacScheduler::GetFfMacSchedSapProvider();
    }

    void SchedDlRlcBufferReq(const SchedDlRlcBufferReqParameters& report) override
    {
        if (report.m_logicalChannelIdentity >= FIRST_DATA_CHANNEL)
        {
            downlink->NoteChannel(report);
        }
    }

    void SchedDlCqiInfoReq(const SchedDlCqiInfoReqParameters& reports) override
    {
        for (const auto& report : reports.m_cqiList)
        {
            downlink->NoteCqis(report);
        }
    }

    void SchedDlTriggerReq(const SchedDlTriggerReqParameters& trigger) override
    {
        for (const auto& info : trigger.m_dlInfoList)
        {
            downlink->NoteFeedback(info);
        }
        Stock().SchedDlTriggerReq({trigger.m_sfnSf, {}, {}}); // it answers by SchedDlConfigInd
    }

    void SchedDlConfigInd(const SchedDlConfigIndParameters& stock) override
    {
        SchedDlConfigIndParameters decision = stock;
        decision.m_buildDataList = downlink->Schedule();
        m_mac->SchedDlConfigInd(decision);
    }

    void SchedUlConfigInd(const SchedUlConfigIndParameters& decision) override
    {
        m_mac->SchedUlConfigInd(decision);
    }

#define LEAVE_TO_STOCK(Request)                                                                    \
    void Request(const Request##Parameters& parameters) override                                   \
    {                                                                                              \
        Stock().Request(parameters);                                                               \
    }
    LEAVE_TO_STOCK(SchedDlPagingBufferReq)
    LEAVE_TO_STOCK(SchedDlMacBufferReq)
    LEAVE_TO_STOCK(SchedDlRachInfoReq)
    LEAVE_TO_STOCK(SchedUlTriggerReq)
    LEAVE_TO_STOCK(SchedUlNoiseInterferenceReq)
    LEAVE_TO_STOCK(SchedUlSrInfoReq)
    LEAVE_TO_STOCK(SchedUlMacCtrlInfoReq)
    LEAVE_TO_STOCK(SchedUlCqiInfoReq)
#undef LEAVE_TO_STOCK

    ns3::FfMacSchedSapUser* m_mac = nullptr;
};
} // namespace eadra
