# A Ruby spare runs this in place of its program. Ruby opens the main script before it loads anything, so a spare
# that was started with the real one would run its old text. The messages are described in protocol.ts.
# All is in a block, so that the program finds no constant, method or variable of this file.
lambda do
  decode = ->(line) { line.chomp.split(',', -1).map { |field| [field].pack('H*').force_encoding(Encoding.default_external) } }
  port, token, name, kind, *modules = decode.(ENV.delete('SPOTTER_GATE'))
  # The rest of the socket library would choose a version of a gem before Bundler has.
  require 'socket.so'
  socket = TCPSocket.new('127.0.0.1', port.to_i)
  tell = ->(*fields) { socket.write([token, *fields].map { |field| field.unpack1('H*') }.join(',') + "\n") }
  tracer = File.join(File.dirname(__FILE__), 'gate-reads.rb')
  own_frame = ->(frame) { frame.start_with?(__FILE__, tracer) }
  finish_tracing = eval(File.read(tracer), TOPLEVEL_BINDING.dup, tracer)

  # The settings that RSpec takes from its flags and option files before it loads a helper, which may read them.
  rspec_settings = lambda do |arguments|
    late = %i[formatters output_stream deprecation_stream runner] + RSpec::Core::ConfigurationOptions::UNFORCED_OPTIONS.to_a
    RSpec::Core::ConfigurationOptions.new(arguments).options.reject { |key, _| late.include?(key) }
  end
  environment = ENV.to_h
  folder_at_start = Dir.pwd
  preloaded_with = nil

  program = name
  begin
    if kind == 'command'
      folders = name.include?('/') ? [nil] : ENV.fetch('PATH', '').split(File::PATH_SEPARATOR)
      paths = folders.map { |folder| folder ? File.join(folder, name) : name }
      program = paths.find { |path| File.file?(path) && File.binread(path, 2048).to_s.match?(/^#!.*ruby/) }
      raise LoadError, "#{name} is not a Ruby program" unless program
    end
    $0 = program unless program.empty?
    # A binstub would do this first.
    require 'bundler/setup' if kind == 'command' && File.binread(program).match?(%r{bundler/setup|config/boot})
    is_rspec = File.basename(program) == 'rspec'
    if is_rspec
      require 'rspec/core'
      RSpec::Core::RubyProject.add_to_load_path('lib', 'spec')
      # The last flag may still be waiting for its value.
      preloaded_with = rspec_settings.([*ARGV, '0'])
      preloaded_with.each { |key, value| RSpec.configuration.force(key => value) }
    end
    modules.each { |feature| require feature }
    tell.('ready', *finish_tracing.() - ["d#{File.expand_path(program)}"])
  rescue Exception => error
    frames = (error.backtrace || []).grep_v(/\A<internal:/).reject(&own_frame).first(5)
    tell.('fault', ["#{error.class}: #{error.message}", *frames.map { |frame| "    from #{frame}" }].join("\n"))
  end
  GC.start

  line = begin
    socket.gets
  rescue SystemCallError
    nil
  end
  # Exit handlers are for a program that has run.
  exit!(1) unless line
  socket.close
  count, *fields = decode.(line)
  assignments = fields.shift(count.to_i).to_h { |assignment| assignment.split('=', 2) }
  ENV.update(assignments)
  ARGV.concat(fields)
  # A flag that follows a placeholder, such as --seed, has come too late for the helper. So the run starts anew.
  if preloaded_with && rspec_settings.(ARGV) != preloaded_with
    exec(environment.merge(assignments), RbConfig.ruby, program, *ARGV, unsetenv_others: true, chdir: folder_at_start)
  end
  $0 = program = ARGV.shift if program.empty?
  abort "ruby: No such file or directory -- #{program} (LoadError)" unless File.file?(program)
  if defined?(RSpec::Core) && RSpec.respond_to?(:configuration)
    RSpec.configuration.start_time = RSpec::Core::Time.now
    RSpec.configuration.backtrace_exclusion_patterns << /\A#{Regexp.escape(__FILE__)}/
  end
  if (ending = File.binread(program).match(/^__END__\r?(\n|\z)/))
    Object.const_set(:DATA, File.new(program).tap { |file| file.seek(ending.end(0)) })
  end

  # As with `ruby -x`, a binstub's shell prologue is left out.
  start = kind == 'command' ? File.binread(program).index(/^#!.*ruby/).to_i : 0
  begin
    if !defined?(RubyVM) then load(program)
    elsif start.zero? then RubyVM::InstructionSequence.compile_file(program).eval
    else RubyVM::InstructionSequence.compile(File.binread(program, nil, start).force_encoding('UTF-8'), program, File.realpath(program)).eval
    end
  rescue Exception => error
    error.set_backtrace(error.backtrace.reject(&own_frame)) if error.backtrace && !error.frozen?
    raise
  end
end.call
