// The library's microseconds, on ns-3's clock.
#ifndef NS3_EXAMPLE_CLOCK_H
#define NS3_EXAMPLE_CLOCK_H

#include <mobcache/base.h>

#include <ns3/event-id.h>
#include <ns3/nstime.h>
#include <ns3/simulator.h>

#include <algorithm>

inline uint64_t NowUs(void * = nullptr)
{
    return static_cast<uint64_t>(ns3::Simulator::Now().GetMicroSeconds());
}

// Moves `event` to a time that the library gave, which may be past or MOBCACHE_NEVER.
template <class Owner>
void Reschedule(ns3::EventId &event, uint64_t atUs, void (Owner::*action)(), Owner *owner)
{
    event.Cancel();
    if (atUs != MOBCACHE_NEVER)
        event = ns3::Simulator::Schedule(ns3::MicroSeconds(std::max(atUs, NowUs()) - NowUs()),
                                         action, owner);
}

#endif
