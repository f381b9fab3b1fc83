require 'spec_helper'

RSpec.describe Post do
  it 'makes a slug' do
    expect(Post.new('Hello World').slug).to eq('hello-world')
  end

  it 'needs a title' do
    expect(Post.new('')).not_to be_valid
  end
end
