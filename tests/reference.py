"""The model in plain Python, written for reading: IDM on an open road with on-ramps.

It shares no code with the engine, only the definition of the random draws.
"""

import hashlib
import math
from dataclasses import dataclass, field

V0, T, S0, A, B, LENGTH = 35.0, 1.3, 2.0, 1.1, 1.5, 3.0


def stream(*name):
    digest = hashlib.blake2b(repr((0, 0, name)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def splitmix(key, counter):
    z = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def draw(car, counter):
    occasion = splitmix(stream("behaviour"), counter)
    return (car.key * (occasion | 1) + (occasion >> 32)) % 2**32 / 2**32


def idm(gap, v, leader_v):
    desired = S0 + T * v + v * (v - leader_v) / (2 * math.sqrt(A * B))
    return A * (1 - (v / V0) ** 4 - (desired / max(gap, 1e-6)) ** 2)


def gentle(s, v, u):
    """An entry speed that needs no hard braking."""
    while v > u + 0.1 and idm(s, v, u) < -2.5:
        v = max(0.97 * v, u)
    return v


def equilibrium_gap(v):
    v = min(v, 0.99 * V0)
    return (S0 + T * v) / math.sqrt(1 - (v / V0) ** 4)


def equilibrium_speed(gap):
    low, high = 0.0, V0
    for _ in range(60):
        v = (low + high) / 2
        low, high = (v, high) if idm(gap, v, v) > 0 else (low, v)
    return low


def gap(car, leader):
    return leader.x - LENGTH - car.x if car and leader else math.inf


def h(car, leader):
    return idm(gap(car, leader), car.v, leader.v if leader else 0)


@dataclass(eq=False)
class Car:
    id: int
    key: int
    x: float
    v: float
    a: float = 0.0
    side: int = 0
    active_until: int = -1
    calm_until: int = -1
    waits_at: float = -math.inf
    waits_since: int = 0
    brakes_in: int = -1  # the step
    lets_in: tuple = (-1, None)  # in which step, and whom
    terms: list = field(default_factory=list)  # (step, gap amount, speed amount)


@dataclass(eq=False)
class Lane:
    name: str
    flow: float
    start: float = 0.0
    merge_start: float = math.inf
    dead_end: float = math.inf
    buffer: float = 0.0
    admitted: int = 0
    cars: list = field(default_factory=list)

    def around(self, car):
        """The leader and the followers of a car, which need not be in this lane."""
        ahead = [other for other in self.cars if other.x > car.x]
        behind = [other for other in self.cars if other.x <= car.x and other is not car]
        return ahead[-1] if ahead else None, *[*behind, None, None][:2]


class Reference:
    def __init__(self, scenario):
        road, relaxation = scenario["road"], scenario["relaxation"]
        self.dt, self.length = scenario.get("dt", 0.25), road["length"]
        self.c, self.positive_only = relaxation["time"], relaxation.get("positive_only", False)
        self.main = [Lane(f"lane.{k}", road["inflow"]) for k in range(road["lanes"])]
        self.lanes = self.main + [
            Lane(name, r["inflow"], r["start"], r["merge_start"], r["merge_end"])
            for name, r in scenario["on_ramps"].items()
        ]
        self.step = self.entered = self.interventions = 0
        self.seen = dict.fromkeys(["merge", "discretionary", "activated", "helped", "stacked"], 0)

    def advance(self):
        self.accelerate()
        wishes = [w for lane in self.lanes for car in lane.cars if (w := self.wish(car, lane))]
        wishes = [wish for wish in wishes if self.accept_or_seek_gap(*wish)]
        before = self.leaders()
        for wish in sorted(wishes, key=lambda wish: -wish[0].x):
            self.change(*wish)
        self.relax(before)
        self.move()
        self.admit()
        self.step += 1

    def leaders(self):
        pairs = (zip(lane.cars, [None, *lane.cars], strict=False) for lane in self.lanes)
        return {car: leader for lane in pairs for car, leader in lane}

    def accelerate(self):
        for car, leader in self.leaders().items():
            car.terms = [t for t in car.terms if (self.step - t[0]) * self.dt < self.c]
            self.seen["stacked"] += len(car.terms) > 1
            s, leader_v = gap(car, leader), leader.v if leader else 0
            z = max(s - S0 - 0.6 * car.v, 1e-6) / (car.v - leader_v or -1)
            r = z / 1.5 if 0 < z < 1.5 else 1
            for start, gap_amount, speed_amount in car.terms:
                weight = r * (1 - (self.step - start) * self.dt / self.c)
                s, leader_v = s + weight * gap_amount, leader_v + weight * speed_amount
            car.a = idm(s, car.v, leader_v)
        for lane in self.lanes:
            for car in lane.cars[:1]:
                braking, needed = idm(lane.dead_end - car.x, car.v, 0), self.to_stop(car, lane)
                if braking < -2 or needed > 4:
                    car.a = min(braking, -needed) if needed > 4 else braking

    def to_stop(self, car, lane):
        return car.v**2 / (2 * max(lane.dead_end - car.x - car.v * self.dt, 1e-6))

    def incentive(self, car, lane, target, bias):
        (leader, follower, _), (new_leader, new_follower, _) = lane.around(car), target.around(car)
        others = h(follower, leader) - follower.a if follower else 0
        others += h(new_follower, car) - new_follower.a if new_follower else 0
        return h(car, new_leader) - car.a + 0.1 * others + bias

    def wish(self, car, lane):
        if lane not in self.main:
            return (car, lane, self.main[-1], True) if car.x >= lane.merge_start else None
        k = self.main.index(lane)
        if self.step <= car.active_until:
            return car, lane, self.main[k + car.side], False
        if self.step <= car.calm_until or draw(car, 2 * self.step) >= 1 - 0.9 ** (self.dt / 0.25):
            return None
        options = [
            (self.incentive(car, lane, self.main[k + side], bias), -side)
            for side, bias in ((-1, 0), (1, 0.2))
            if 0 <= k + side < len(self.main)
        ]
        if options and max(options)[0] > 0.6:
            return car, lane, self.main[k - max(options)[1]], False
        return None

    def safety(self, car, target):
        leader, follower, _ = target.around(car)
        limit = -8 * car.v / V0 - 20 * (1 - car.v / V0)
        return not leader or h(car, leader) > limit, not follower or h(follower, car) > limit

    def is_impatient(self, car):
        if car.x > car.waits_at + 10:
            car.waits_at, car.waits_since = car.x, self.step
        return (self.step - car.waits_since) * self.dt > 30

    def give_way(self, car):
        if car.brakes_in < self.step and not self.is_impatient(car):
            car.a -= 2

    def stoppable(self, room):
        return math.sqrt((4 * self.dt) ** 2 + 8 * max(room, 0)) - 4 * self.dt

    def let_in(self, car, target):
        for other in target.cars:
            room, closing = gap(other, car) - S0 / 2, other.v - car.v
            if room > 0 and (closing <= self.stoppable(room) or other is target.cars[-1]):
                allowed = 0.6 * self.stoppable(room - S0 - closing * self.dt)
                braking = max(min((allowed - closing) / self.dt, h(other, car)), -4)
                if braking < other.a:
                    other.a, other.brakes_in = braking, self.step
                other.lets_in = (self.step, car)
                return

    def accept_or_seek_gap(self, car, lane, target, mandatory):
        own_safe, follower_safe = self.safety(car, target)
        if own_safe and follower_safe:
            return True
        if mandatory and self.is_impatient(car) and car is lane.cars[0]:
            self.let_in(car, target)
        if follower_safe:
            self.give_way(car)
        else:
            room = min(gap(car, lane.around(car)[0]), lane.dead_end - car.x)
            if room >= S0 / 2 and self.to_stop(car, lane) <= 4 and car.lets_in[0] < self.step:
                car.a += 2
            helpers = [other for other in target.around(car)[1:] if other and gap(other, car) > S0]
            if helpers and (mandatory or draw(car, 2 * self.step + 1) < 0.2):
                self.give_way(helpers[0])
                self.seen["helped"] += 1
        if not mandatory and self.step > car.active_until:
            car.side = self.main.index(target) - self.main.index(lane)
            car.active_until = self.step + round(5 / self.dt)
            self.seen["activated"] += 1
        return False

    def change(self, car, lane, target, mandatory):
        leader, follower, _ = target.around(car)
        pairs = [pair for pair in ((car, leader), (follower, car)) if all(pair)]
        clear = all(
            gap(back, front) + (front.v - back.v) * self.dt >= 0.01 for back, front in pairs
        )
        if follower and follower.lets_in[0] == self.step and follower.lets_in[1] is not car:
            return
        if clear and all(self.safety(car, target)):
            lane.cars.remove(car)
            target.cars = sorted([*target.cars, car], key=lambda other: -other.x)
            car.active_until = -1
            if not mandatory:
                car.calm_until = self.step + round(5 / self.dt)
            self.seen["merge" if mandatory else "discretionary"] += 1

    def relax(self, before):
        for car, leader in self.leaders().items():
            old = before[car]
            if leader is None or old is None:
                car.terms = []
            if leader is not None and leader is not old:
                old_gap, old_v = (gap(car, old), old.v) if old else (equilibrium_gap(car.v), car.v)
                amounts = [old_gap - gap(car, leader), old_v - leader.v]
                if self.positive_only:
                    amounts = [max(amount, 0) for amount in amounts]
                car.terms.append((self.step, *amounts))

    def move(self):
        for lane in self.lanes:
            rear, leader_v = lane.dead_end, 0
            for car in lane.cars:
                car.x += car.v * self.dt
                car.v = max(0, car.v + max(car.a, -12) * self.dt)
                cap = leader_v + max(rear - car.x - 0.01, 0) / self.dt
                self.interventions += car.v > cap
                car.v = min(car.v, cap)
                rear, leader_v = car.x - LENGTH, car.v
            lane.cars = [car for car in lane.cars if car.x <= self.length]

    def entry(self, lane):
        if not lane.cars:
            return lane.start, 0.9 * V0
        last, tries = lane.cars[-1], math.ceil(self.dt / 0.294)  # 0.2 of the time gap at capacity
        for x in (lane.start - last.v * self.dt * k / tries for k in range(tries)):
            s = last.x - LENGTH - x
            v = max(min(last.v, 0.99 * V0), equilibrium_speed(s))
            if s >= (0.8 if v > 18.8515 else 1) * equilibrium_gap(v) - 1e-9:
                return x, gentle(s, v, last.v)
        return None

    def admit(self):
        for lane in self.lanes:
            lane.buffer += lane.flow / 3600 * self.dt
            if lane.buffer >= 1 - 1e-9 and (state := self.entry(lane)):
                key = splitmix(stream("behaviour", lane.name), lane.admitted)
                x, v = state
                room = lane.dead_end - lane.start - 0.01
                v = gentle(room, min(v, self.stoppable(room)), 0)
                lane.cars.append(Car(self.entered, key, x, v))
                lane.buffer, lane.admitted = lane.buffer - 1, lane.admitted + 1
                self.entered += 1
