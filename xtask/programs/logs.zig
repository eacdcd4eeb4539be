//! A log archiver. It writes a server's requests as lines of JSON, compresses them, reads the
//! archive back, and sums it up by path.
const std = @import("std");
const Allocator = std.mem.Allocator;

const days = 7;
const requests_a_day = 9000;

const Method = enum { get, put, post, delete };

const Request = struct {
    method: Method,
    path: []const u8,
    status: u16,
    milliseconds: f64,
    user: ?u32 = null,
    tags: []const []const u8,
};

const Summary = struct {
    failures: u32 = 0,
    times: std.ArrayListUnmanaged(f64) = .empty,
    users: std.AutoHashMapUnmanaged(u32, void) = .empty,
    methods: std.EnumArray(Method, u32) = .initFill(0),

    fn add(self: *Summary, allocator: Allocator, request: Request) !void {
        if (request.status >= 400) self.failures += 1;
        try self.times.append(allocator, request.milliseconds);
        if (request.user) |user| try self.users.put(allocator, user, {});
        self.methods.getPtr(request.method).* += 1;
    }

    fn percentile(self: Summary, rank: usize) f64 {
        return self.times.items[self.times.items.len * rank / 100];
    }
};

const Summaries = std.StringArrayHashMap(Summary);

fn writeDay(random: std.Random, writer: anytype) !void {
    const folders = [_][]const u8{ "users", "orders", "search", "static/images", "caf\u{e9}" };
    const statuses = [_]u16{ 200, 200, 200, 200, 201, 304, 404, 500 };
    const tags = [_][]const u8{ "mobile", "cached", "retry \"2\"", "beta" };
    var buffer: [64]u8 = undefined;
    for (0..requests_a_day) |_| {
        const folder = folders[random.uintLessThan(u8, folders.len)];
        const request = Request{
            .method = @enumFromInt(random.uintLessThan(u8, 4)),
            .path = try std.fmt.bufPrint(&buffer, "/{s}/{x}", .{ folder, random.int(u12) }),
            .status = statuses[random.uintLessThan(u8, statuses.len)],
            .milliseconds = @as(f64, @floatFromInt(@as(u32, random.int(u8)) * random.int(u8))) / 64,
            .user = if (random.boolean()) random.uintLessThan(u32, 5000) else null,
            .tags = tags[0..random.uintAtMost(u8, tags.len)],
        };
        try std.json.stringify(request, .{ .emit_null_optional_fields = false }, writer);
        try writer.writeByte('\n');
    }
}

/// Gives what comes back out of an archive of `text`.
fn throughArchive(allocator: Allocator, text: []const u8, out: anytype) ![]const u8 {
    var archive = std.ArrayList(u8).init(allocator);
    var source = std.io.fixedBufferStream(text);
    try std.compress.gzip.compress(source.reader(), archive.writer(), .{});

    var restored = std.ArrayList(u8).init(allocator);
    var archived = std.io.fixedBufferStream(archive.items);
    try std.compress.gzip.decompress(archived.reader(), restored.writer());
    if (!std.mem.eql(u8, text, restored.items)) return error.DamagedArchive;

    var digest: [32]u8 = undefined;
    std.crypto.hash.sha2.Sha256.hash(restored.items, &digest, .{});
    try out.print("{d} bytes in {d}, {s}\n", .{ text.len, archive.items.len, std.fmt.fmtSliceHexLower(digest[0..8]) });
    return restored.items;
}

fn readDay(scratch: Allocator, text: []const u8, summaries: *Summaries) !void {
    var lines = std.mem.tokenizeScalar(u8, text, '\n');
    while (lines.next()) |line| {
        const request = try std.json.parseFromSliceLeaky(Request, scratch, line, .{});
        const folder = std.fs.path.dirnamePosix(request.path) orelse return error.NoFolder;
        const entry = try summaries.getOrPut(folder);
        if (!entry.found_existing) {
            entry.key_ptr.* = try summaries.allocator.dupe(u8, folder);
            entry.value_ptr.* = .{};
        }
        try entry.value_ptr.add(summaries.allocator, request);
    }
}

fn report(summaries: *Summaries, out: anytype) !void {
    const ByName = struct {
        names: []const []const u8,

        pub fn lessThan(self: @This(), a: usize, b: usize) bool {
            return std.mem.lessThan(u8, self.names[a], self.names[b]);
        }
    };
    summaries.sort(ByName{ .names = summaries.keys() });
    for (summaries.keys(), summaries.values()) |folder, summary| {
        std.mem.sort(f64, summary.times.items, {}, std.sort.asc(f64));
        try out.print("{s}: {any}, {d} failed, {d} users, median {d:.2}, p99 {d:.2}\n", .{
            folder,                summary.methods.values, summary.failures,
            summary.users.count(), summary.percentile(50), summary.percentile(99),
        });
    }
}

pub fn main() !void {
    var lasting = std.heap.ArenaAllocator.init(std.heap.page_allocator);
    defer lasting.deinit();
    var scratch = std.heap.ArenaAllocator.init(std.heap.page_allocator);
    defer scratch.deinit();
    var out = std.io.bufferedWriter(std.io.getStdOut().writer());
    var generator = std.Random.DefaultPrng.init(7);
    var summaries = Summaries.init(lasting.allocator());
    for (0..days) |_| {
        _ = scratch.reset(.retain_capacity);
        var text = std.ArrayList(u8).init(scratch.allocator());
        try writeDay(generator.random(), text.writer());
        const restored = try throughArchive(scratch.allocator(), text.items, out.writer());
        try readDay(scratch.allocator(), restored, &summaries);
    }
    try report(&summaries, out.writer());
    try out.flush();
}
