Dir[File.expand_path('../app/**/*.rb', __dir__)].sort.each { |file| require file }
